"""What a train holds, and the handover from one train to the next."""
