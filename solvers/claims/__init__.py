"""What engines solve: expectations over the path of x = ln(S / spot), with nothing of how to compute them."""
