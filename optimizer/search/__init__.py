"""Branch and bound over facility plans. A plan says which sites are open and fortified in each year."""
