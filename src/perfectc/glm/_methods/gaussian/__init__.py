"""Normal errors: the variances are drawn under an envelope, and the rest given them."""
