"""The XZ2T and SFT indexes: arithmetic, with no input or output."""
