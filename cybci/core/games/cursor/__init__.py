"""cybci's own continuous game, in which the pilot moves a cursor from the centre into a target and holds it there.

Over UDP it speaks the protocol of Cybathlon 2024. It adds one kind of packet, with which a client can ask for the
game's state.
"""
