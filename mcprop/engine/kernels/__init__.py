"""The compiled code. Nothing outside this folder affects what is compiled."""
