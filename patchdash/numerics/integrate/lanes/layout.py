"""The arrays that the vector stepper and its driver share. The last axis of each is the lane."""

# Rows of `states[state, row, lane]`. Rows 0 to 15 hold the rates at the stages.
RATE = 0  # at Y
END_RATE = 12  # at NEW
Y = 16  # the present state
NEW = 17  # the state at the end of the step under way
INPUT = 18  # where the equations are evaluated
SIGN = 19  # 1 or -1 for a density; 0 for a state that may change sign
ATOL = 20
LOW = 21  # the least value so far
HIGH = 22
LEVEL = 23  # through which the state's rises are wanted, or NaN
POLES = 24  # here the first axis counts denominators: their values
SIDES = 25  # and the values with which they began
COEFFICIENTS = 26  # eight rows: the last step's polynomial, if its lane is READABLE
STATE_ROWS = 34

# Rows of `control[row, lane]`. A truth is 1 or 0.
T = 0
H = 1  # the next step's length
T_END = 2
LONGEST = 3  # step that the terms in t allow
NEXT_SAMPLE = 4  # the next time at which the state is wanted
STEPS_LEFT = 5
RTOL = 6
LOWEST = 7  # a density that falls below this ends the run
TURNS = 8  # whether turning points are wanted
RUNNING = 9
FRESH = 10  # whether the run has only just been put in its lane
REJECTED = 11  # whether the last step was
FAILED = 12
READABLE = 13  # whether the last step holds a crossing, a turn or a sample
STEP_START = 14  # the time at which it began
AVERAGED = 15  # the number of states over which errors are averaged
FIFTH, THIRD, FAULT = 16, 17, 18  # sums over the states
HEADER = 19  # holds whole numbers, as named below, and not one number for each lane
CONTROL_ROWS = 20

N_STATES, N_POLES, RATES_ADDRESS, POLES_ADDRESS = range(4)
