"""Shared controllers: evidence and sensors in, a twist and a prompt out."""
