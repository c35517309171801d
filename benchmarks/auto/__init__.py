"""The accuracy of `auto`, and of its error bars and warnings."""
