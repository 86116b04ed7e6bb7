% Exact MVA by Octave's queueing package. Input and output are those of mva.c.
pkg load queueing
numbers = fscanf(stdin, "%f");
classes = numbers(1);
stations = numbers(2);
rows = reshape(numbers(3:end), stations + 2, classes)';
population = rows(:, 1)';
think = rows(:, 2)';
demand = rows(:, 3:end);
if classes == 1
  solver = @qncsmva;
else
  solver = @qncmmva;
end
solver(ones(1, classes), demand, ones(size(demand)), ones(1, stations), think); % loads the code
tic;
[~, ~, ~, X] = solver(population, demand, ones(size(demand)), ones(1, stations), think);
printf("%.9f %.17g\n", toc, X(1, 1));
