\\ Each check prints "passed". gp_plugin.sh counts them.
check(holds) = print(if(holds, "passed", "FAILED"));
f = (x/3 - y + 1)^7;
points = [[1, 2], [1/2, -I], [10^30, 0]];
check(mme_evaluate(f, [x, y], points) == [substvec(f, [x, y], p) | p <- points]);
value = mme_evaluate(f, [x, y], [[b -> Pi/4, b -> 1/sqrt(2)]], 500)[1];
truth() = localbitprec(1000); substvec(f, [x, y], [Pi/4, 1/sqrt(2)]);
check(abs(value - truth()) < 2^-500);
check(iferr(mme_evaluate(f, [x, y], [[b -> if(b > 8, 1/0, 1), 1]], 50); 0, e, errname(e) == "e_INV"));
check(iferr(mme_evaluate(f, [x], [1]); 0, e, errname(e) == "e_MISC"));

\\ Uncaught: an error in a closure, Ctrl-C in a closure, and Ctrl-C in the library.
interrupt(delay) = system(Str("(sleep ", delay, "; kill -INT $(cat ", getenv("GP_PID_FILE"), ")) &"));
mme_evaluate(f, [x, y], [[b -> if(b > 8, error("from a closure"), 1), 1]], 50); check(0);
check(mme_evaluate(x^2, [x], [3]) == [9]);
mme_evaluate(x, [x], [b -> if(b > 8, interrupt(0.1); while(1, ), 1)], 50); check(0);
check(mme_evaluate(x^2, [x], [b -> 3], 10) == [9]);
long = Pol(vector(3000, k, 1/k)); many = vector(20000, k, k/20011);
interrupt(0.5); mme_evaluate(long, [x], many, 30000); check(0);
check(mme_evaluate(x^2, [x], [4]) == [16]);
