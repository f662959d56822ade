"""Nonsmooth difference programming: the algorithms of Aragón-Artacho, Mordukhovich and Pérez-Aros (2023)."""
