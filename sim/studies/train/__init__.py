"""Training the `learned` controller in the batched environment. It needs PyTorch."""
