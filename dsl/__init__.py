"""The .rail language: reading, checking, printing and importing specs."""
