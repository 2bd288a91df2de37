function mpc = three_bus
% A made-up triangle, with one cost of each kind.
mpc.version = '2';
mpc.baseMVA = 100;

mpc.bus = [
	1	3	0	0	0	0	1	1	0	230	1	1.1	0.9;
	2	2	50	0	0	0	1	1	0	230	1	1.1	0.9;
	3	1	95	0	5	0	2	1	0	230	1	1.1	0.9;
];

mpc.gen = [
	1	0	0	0	0	1	100	1	200	10;
	2	0	0	0	0	1	100	1	100	20;
	3	0	0	0	0	1	100	0	40	0;
];

mpc.branch = [
	1	2	0.01	0.1	0	0	0	0	0	0	1	-360	360;
	1	3	0.02	0.2	0	120	130	150	1.05	3	1	-360	360;
	2	3	0.03	0.3	0	90	80	0	0	0	0	-360	360;
];

mpc.gencost = [
	2	0	0	3	0.05	10	100	0	0	0;
	1	75	0	3	20	500	60	1300	100	2500;
	2	0	0	2	40	7	0	0	0	0;
];

mpc.bus_name = {
	'Zürich';
	'Genève';
	'King''s 50% Cross';
};
