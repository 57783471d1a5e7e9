"""What a site consists of: the model, its file format and its checks."""
