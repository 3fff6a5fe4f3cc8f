"""The figures of chapters 1 and 4 of the thesis, and two that extend them."""
