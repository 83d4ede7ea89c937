"""The Lightning module, datamodule and callbacks."""
