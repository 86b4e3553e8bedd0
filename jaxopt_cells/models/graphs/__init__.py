"""Mixed graphs as numbers, and HGAPSO on them: what colourings and job shops share."""
