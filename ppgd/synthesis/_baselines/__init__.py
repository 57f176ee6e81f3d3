"""Classical ways to make patterns like an observed one, against which the method is judged."""
