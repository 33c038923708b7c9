"""A simulated pilot: a mind that watches the screen and a head that makes EEG."""
