# A synthetic table of insurance applicants: awk -v rows=N -v seed=S -f insurance.awk

# A whole number below `bound`. Unlike rand(), it is the same in every awk.
function draw(bound) {
    state = (state * 48271) % 2147483647
    return int(state / 128) % bound
}

BEGIN {
    state = 7919 * seed + 1
    split("single married divorced", statuses)
    print "age,credit_score,marital_status,claims,risk"
    for (row = 0; row < rows; row++) {
        age = 18 + draw(60)
        credit = 400 + 10 * draw(46)
        status = statuses[1 + draw(3)]
        claims = draw(5)
        points = (78 - age) / 3 + (850 - credit) / 15 + 9 * claims + draw(6)
        if (status == "married") points -= 5
        risk = points < 37 ? "low" : points < 52 ? "medium" : "high"
        print age "," credit "," status "," claims "," risk
    }
}
