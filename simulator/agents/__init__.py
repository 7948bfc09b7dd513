"""Zones, facilities, carriers and the coordinator."""
