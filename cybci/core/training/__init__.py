"""From labelled runs to a decoder with an honest held-out score."""
