def tail(x):
    return x[:, 0] > 5
