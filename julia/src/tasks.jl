# Any program, with its data. Each file in programs/ defines `make_model(data)`.

"Each program is a module of its own. A file whose name starts with `_` is not a program."
const PROGRAMS = Dict{String,Module}()

for file in readdir(joinpath(@__DIR__, "programs"))
    name, suffix = splitext(file)
    (suffix == ".jl" && !startswith(name, "_")) || continue
    PROGRAMS[name] = @eval module $(Symbol("Program_", name))
    using Turing
    import ..WeightedModels
    include($(joinpath(@__DIR__, "programs", file)))
    end
end

"What Python asks for. `sizes` has each parameter's, in the order in which they travel."
struct ProgramTask
    program::Module
    data::NamedTuple
    sizes::NamedTuple
end

model_for(task::ProgramTask) = task.program.make_model(task.data)
parameter_sizes(task::ProgramTask) = task.sizes

"`data` and `parameters` describe arrays, and `flat` holds the data's values end to end."
function unflatten_task(program::String, data::String, parameters::String, flat::Vector{Float64})
    stop, values = 0, Pair{Symbol,Any}[]
    for (name, type, size) in read_layout(data)
        stop += prod(size)
        array = Vector{type}(flat[(stop - prod(size) + 1):stop])
        push!(values, name => isempty(size) ? only(array) : reshape(array, size))
    end
    sizes = [name => size for (name, _, size) in read_layout(parameters)]
    return ProgramTask(PROGRAMS[program], (; values...), (; sizes...))
end

"A line for each array, such as `x real 60 2`."
function read_layout(text::String)
    return map(split(text, '\n'; keepempty=false)) do line
        name, type, size... = split(line)
        Symbol(name), type == "int" ? Int : Float64, Tuple(parse.(Int, size))
    end
end
