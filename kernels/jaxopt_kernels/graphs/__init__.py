"""What colourings and unit-time shops share: the penalised fitness, and HGAPSO."""
