"""How AVHRR's pixels lie on the ground, and a fine image as they see it (Moreno, Gandia and Melia, sections 3 to 5)."""
