"""How likely is each population to die out, by the chance of births and deaths or of the weather?"""
