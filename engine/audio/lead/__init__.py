"""The sung melody of a full mix."""
