"""What a class shares: its teacher's instructions, who is present, answers and samples.

Pages reach all of it through a `board.Board`. Nothing here knows Panel or runs a population.
"""
