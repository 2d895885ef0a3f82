function mpc = oddities
% A made-up network with one of each thing that a MATPOWER file may hold.
%{
mpc.baseMVA = 1;
%}
mpc.version = '2';
mpc.baseMVA = 50;

%	bus	type	Pd	Qd	Gs	Bs	area	Vm	Va	kV	zone	Vmax	Vmin
mpc.bus = [
	10	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	25	1	90	0	4	0	1	1	0	230	1	1.1	0.9;	% a shunt's 4 MW
	7	2	60	0	0	0	2	1	0	138	1	1.1	0.9;
	300	1	-14	0	0	0	2	1	0	138	1	1.1	0.9;
	41	4	33	0	0	0	2	1	0	138	1	1.1	0.9;
];

mpc.gen = [
	10, 100, 0, 0, 0, 1, 100, 1, 200, 10
	7, 30, 0, 0, 0, 1, 100, 1, ...
		40, -5
	25, 50, 0, 0, 0, 1, 100, 0, 500, 0
	41, 0, 0, 0, 0, 1, 100, 1, 50, 0
];

mpc.gencost = [
	2	0	0	3	0.01	20	5	0	0	0;
	1	0	0	3	0	0	20	601	40	1200;
	2	0	0	2	1	0	0	0	0	0;
	2	0	0	2	1	0	0	0	0	0;
];

%	from	to	r	x	b	rateA	rateB	rateC	tap	shift	status	angmin	angmax
mpc.branch = [
	10	25	0.01	0.1	0	40	0	0	0	0	1	-360	360;
	25	10	0.01	0.1	0	40	0	0	0	0	1	0	0;
	10	7	0	0.2	0	0	0	0	0.95	-2	1	-30	30;
	7	300	0	-0.05	0	90	0	0	0	0	1	-360	360;
	300	25	0	0.3	0	90	0	0	0	0	1	-360	360;
	10	300	0	0.1	0	90	0	0	0	0	0	-360	360;
	7	41	0	0.1	0	90	0	0	0	0	1	-360	360;
];

%column_names%	construction_cost	f_bus	t_bus	br_r	br_x	rate_a	br_status	colour
mpc.ne_branch = [
	7	10	25	0.01	0.1	40	1	3;
	7	10	25	0.01	0.1	40	1	3;
	9	10	25	0.01	0.1	40	1	3;
	2	7	25	0	0.1	10	0	3;
];

mpc.bus_name = {'it''s 100% north; ]'; 'b'; 'c'; 'd'; 'e'};
