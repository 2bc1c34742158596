"""What a compression problem is: networks, rules, risk and verification."""
