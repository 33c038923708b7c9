"""A pilot's folder: which runs count, which decoder is current, the evidence of skill, and the advice."""
