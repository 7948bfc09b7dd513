"""The network drawn: on a base map or in tiers, as a figure and as the explorer in the page."""
