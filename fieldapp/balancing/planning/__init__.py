"""Planning from the building alone: valve roles, final Kv values, the work order and the intermediate flows."""
