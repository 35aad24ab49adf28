! The jet's engines, with exact derivatives. This team works in kN.
integer(c_int) function propulsion(call) bind(c)
    use entente
    implicit none
    type(entente_call), intent(inout) :: call

    real(c_double), parameter :: mach = 1.4d0, altitude = 55000, lbf_per_kn = 224.8089430997d0
    real(c_double), parameter :: full_thrust = 16168
    ! Consumption is a parabola in the thrust, fitted to an engine deck.
    real(c_double), parameter :: sfc0 = 1.13238425638512d0 + 1.53436586044561d0*mach &
        - 3.295564466d-5*altitude - 0.31623315541888d0*mach**2 &
        + 2*4.10691343d-6*altitude*mach - 8.574d-11*altitude**2
    real(c_double), parameter :: sfc1 = -1.6378694115d-4 - 2*5.24800059d-5*mach &
        + 2*1.90214d-9*altitude
    real(c_double), parameter :: sfc2 = 1.059951d-8
    real(c_double), parameter :: greatest_thrust = 11483.7822254806d0 + 10856.2163466548d0*mach &
        - 0.5080237941d0*altitude + 3200.157926969d0*mach**2 &
        - 2*0.1466251679d0*mach*altitude + 6.8572d-6*altitude**2

    real(c_double), pointer :: x(:), y(:), jacobian(:, :)
    real(c_double) :: drag, throttle, thrust, scale_factor, weight, heat

    call entente_arrays(call, x, y, jacobian)
    if (size(x) /= 2 .or. size(y) /= 5) then
        call entente_explain(call, 'this analysis takes 2 numbers and gives 5')
        propulsion = entente_fatal
        return
    end if
    drag = x(1)
    throttle = x(2)

    thrust = full_thrust*throttle
    scale_factor = drag*lbf_per_kn/(2*thrust)
    weight = 8720*scale_factor**1.05d0
    heat = min(max(throttle/0.6d0, 0.75d0), 1.25d0) - 1
    y = [sfc0 + sfc1*thrust + sfc2*thrust**2, weight, scale_factor, &
         (1 + 0.3d0*heat + 0.2d0*heat**2)/1.02d0 - 1, thrust/greatest_thrust - 1]

    if (associated(jacobian)) then
        jacobian = 0
        jacobian(2, 1) = (sfc1 + 2*sfc2*thrust)*full_thrust
        jacobian(:, 2) = 1.05d0*weight*[1/drag, -1/throttle]
        jacobian(:, 3) = scale_factor*[1/drag, -1/throttle]
        if (abs(heat) < 0.25d0) jacobian(2, 4) = (0.3d0 + 0.4d0*heat)/(1.02d0*0.6d0)
        jacobian(2, 5) = full_thrust/greatest_thrust
    end if
    propulsion = entente_done
end function
