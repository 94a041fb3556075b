"""Choose the next runs from what the results so far show.

One greedy loop serves every aim. It takes the candidate that gains most, and then treats that run
as made, with the result that the model expects (Ginsbourger, Le Riche and Carraro's, 2010, *kriging
believer*). That leaves the predictions as they are, and lowers the doubt around the run.
"""
