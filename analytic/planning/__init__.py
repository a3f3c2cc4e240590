"""The smallest life test that meets a requirement."""
