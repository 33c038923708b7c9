"""Pure computation. Nothing here touches the world outside the process."""
