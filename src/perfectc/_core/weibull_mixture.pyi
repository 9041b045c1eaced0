log_bound: object
coin: object
