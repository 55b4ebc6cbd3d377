"""Flights and their options: choosing them, generating them and flying them."""
