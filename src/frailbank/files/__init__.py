"""Reading what people save or type, and writing files whole or not at all."""
