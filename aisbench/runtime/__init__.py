"""What experiments and single runs share: recipes, seeds, pools of workers, and files."""
