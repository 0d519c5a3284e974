"""The track plan: a schematic of the network, with its platforms and borders."""
