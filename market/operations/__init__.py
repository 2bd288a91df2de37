"""What the market does. Each change of state is one function that checks permission, validates and audits."""
