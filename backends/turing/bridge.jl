# The little that Python needs before the models' package is loaded.
module Bridge

using Turing: Turing

floats(values) = Vector{Float64}(values)

"""
Load the package in `folder`, which is precompiled first if need be. Its machine code is kept
in that folder, or copies with the same name would keep overwriting each other's in the depot.
"""
function load(folder::String, log::String)
    project = Base.parsed_toml(joinpath(folder, "Project.toml"))
    push!(LOAD_PATH, folder)
    pushfirst!(DEPOT_PATH, joinpath(folder, "depot"))
    try
        return redirect_stdio(; stderr=log) do
            Base.require(Base.PkgId(Base.UUID(project["uuid"]), project["name"]))
        end
    finally
        popfirst!(DEPOT_PATH)
    end
end

"The first cause of an error, and the line of the program that it came from."
function describe(problem, backtrace)
    problem isa CompositeException && return describe(first(problem.exceptions), backtrace)
    problem isa TaskFailedException && return describe(last(current_exceptions(problem.task))...)
    frames = backtrace === nothing ? [] : stacktrace(backtrace)
    files = [string(frame.file) for frame in frames]
    inner = findfirst(contains(r"/src/(models|programs/[^/]*)\.jl$"), files)
    place = inner === nothing ? "" : "$(basename(files[inner])):$(frames[inner].line): "
    return place * sprint(showerror, problem; context=:limit => true)
end

end
