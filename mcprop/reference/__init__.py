"""The worked examples of JCGM 100, 101 and 102, and the check of mcprop against them."""
