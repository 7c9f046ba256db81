"""The format of the words in a `BinaryNet`."""

WORD_DIGITS = 52
