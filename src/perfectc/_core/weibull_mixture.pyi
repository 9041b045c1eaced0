BANDS: int
sweep: object
