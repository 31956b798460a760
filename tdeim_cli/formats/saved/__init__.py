"""Our own .npz files. No other package reads a result's private fields."""
