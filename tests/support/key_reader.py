"""Opens a window with the focus, as another program would, and prints each real key that goes down or comes up.

Each key is named by what it types in the first layout, with or without Shift.
"""

from Xlib import XK, X, display

desktop = display.Display()
window = desktop.screen().root.create_window(0, 0, 99, 99, 0, 0, event_mask=X.KeyPressMask | X.KeyReleaseMask)
window.map()
window.set_input_focus(X.RevertToParent, X.CurrentTime)
desktop.sync()
names = {getattr(XK, name): name[3:].lower() for name in dir(XK) if name.startswith("XK_")}
print("ready", flush=True)
while event := desktop.next_event():
    if event.type == X.MappingNotify:
        desktop.refresh_keyboard_mapping(event)
    elif event.type in (X.KeyPress, X.KeyRelease) and not event.send_event:
        shifted = desktop.keycode_to_keysym(event.detail, event.state & X.ShiftMask)
        symbol = shifted or desktop.keycode_to_keysym(event.detail, 0)
        print("down" if event.type == X.KeyPress else "up", names.get(symbol, symbol), flush=True)
