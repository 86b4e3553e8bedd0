"""What every layer uses: errors, limits, validated records, exact times and notes."""
